"""What a fit returns: its samples, its cautions, and how it is saved and loaded."""
