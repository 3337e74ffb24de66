"""What each view of the page is sent.

The live view's times are ages. The others use the gateway's local time, since a shadow keeps to the array's
clock and not the visitor's. They run in the history's thread, and send a bounded number of rows.
"""
