"""Turns a request for many scenarios into a table, and the table's answers into a reply.

A *batch* is an uploaded file or JSON body with one scenario in each row, such as a drive-test log.
A *sweep* varies one input to draw curves. `service.tasks` has either read into a `table.Table` by
`batch` or `sweep`, has it evaluated, and hands the answers to `reply`. `summary` and `charts`
condense the answers, and most other modules here work out what a batch's columns mean.
"""
