"""Build linear and mixed-integer linear programs (LPs and MILPs), and solve them with HiGHS."""
