"""Presents results as terminal text, HTML pages, spreadsheets and files to edit.

A result is first turned into a headline, tables and pictures that belong to no format. Each format
then only lays those out, so that all the formats say the same.
"""
