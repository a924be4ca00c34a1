"""The numerical studies of the paper, on fastvem's public interface: `make paper` and `make paper-quick`.

A study is a module with `cases(quick)`, `measure(**case)`, `figures(table)` and `claims(table)`.
"""
