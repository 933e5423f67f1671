"""The paper's figures and tables, for `quditshadow paper`. See docs/paper.md."""
