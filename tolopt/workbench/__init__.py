"""The workbench: a local web server with a page for editing problems, and two JSON routes."""
