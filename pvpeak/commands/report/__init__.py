"""`pvpeak report`: one HTML file to print, on a `period` of the history or on the curves of a `visit`."""
