"""From a file or a DataFrame to named columns of cells, whatever they mean."""
