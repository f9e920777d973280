"""The kinds of `[evidence.NAME]`. Each is one module here, named for its type, with a class `Kind`."""
