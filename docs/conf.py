"""The manual as a searchable site. `make site` builds it, and fails on a broken link."""

project = "localassoc"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "localassoc"
html_show_copyright = False

myst_heading_anchors = 3
smartquotes = False
add_module_names = False
autodoc_default_options = {"members": True, "inherited-members": "ValueError, UserWarning"}
autodoc_member_order = "bysource"
# Results are made by functions, so their constructors are internal. Docstrings give the types.
autodoc_typehints = "none"
python_maximum_signature_line_length = 100
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
default_role = "code"
