"""The ``.sw`` accessor: the attached recipe, reading columns, labelling results."""
