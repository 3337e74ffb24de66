"""From samples to the disk: metered, held in a backlog, committed, and at last thinned."""
