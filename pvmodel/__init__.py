"""Physics and curves: modules, arrays, bypass diodes, measured curves and their files.

Private to pvpeak: nothing here is exported. The Python interface is the `controller` package.
"""

__all__: list[str] = []
