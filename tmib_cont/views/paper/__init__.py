"""The paper's figures, and the report that sets its results beside ours."""
