"""Trends and the map of shade, over any range of days."""

from functools import partial

from controller.history.derived import trends as history_trends
from controller.history.derived.summary_table import summaries
from controller.history.periods import Span
from controller.history.reader import Reader
from controller.outputs.web.views.query import Answer, Query


def trends(reader: Reader, query: Query) -> Answer:
    first, last, answer = query.range(reader)
    found = history_trends.trends(partial(summaries, reader), first, last, query.settings)
    return answer | {
        "span": found.span,
        "dates": found.dates,
        "series": [series._asdict() for series in found.series],
        "conclusions": found.conclusions,
        "missing": found.missing,
    }


def shade(reader: Reader, query: Query) -> Answer:
    """Each of `shade` has a character for every half hour, as in `Summary`."""
    first, last, answer = query.range(reader)
    span = Span.finest(first, last, history_trends.MOST_POINTS)
    rows = summaries(reader, span, first, last)
    return answer | {"span": span, "dates": [row.date for row in rows], "shade": [row.shade for row in rows]}
