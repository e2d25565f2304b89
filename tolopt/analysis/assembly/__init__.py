"""Judge an expanded assembly, and report on it in the user's own links and chains.

`resolve.assembly` turns each of the user's chains into several plain ones, called its rows. This
package puts their verdicts together again, and works out the shims or the fitting.
"""
