"""The commands, a file for each group.

To add a group, write a module with `add_commands(commands)` and list it in `cli._GROUPS`. Import
anything heavy inside the function that runs, so that --help stays quick. That function returns
nothing, and raises to fail: `cli.main` turns errors into messages and exit codes.
"""
