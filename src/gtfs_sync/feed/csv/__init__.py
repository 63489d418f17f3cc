"""CSV as people save it, read into tables that keep their bytes. Demand files use it too."""
