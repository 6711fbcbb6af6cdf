"""HTML templates and rendering, for explanations, reports, audits and labelled texts."""
