loader = {}
exec(RUNTIME_SOURCES["runtime/loader.py"], loader)
loader["install"](sys.modules[__name__])
