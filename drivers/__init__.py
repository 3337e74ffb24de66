"""One small interface to hardware, the mock behind it, and emulators of real instruments.

Private to pvpeak: nothing here is exported. The Python interface is the `controller` package.
"""

__all__: list[str] = []
