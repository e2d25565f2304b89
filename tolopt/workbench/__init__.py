"""The workbench: a page in the browser, and two JSON routes, over the library calls."""
