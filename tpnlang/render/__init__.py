"""Reports, nets and diagnostics as text, data, pictures and pages."""
