"""How each analysis is shown: `NAME/panel.py` in the console, and `NAME/views.py` everywhere else."""
