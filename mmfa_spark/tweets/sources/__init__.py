"""From paths or a DataFrame to the tasks that read them."""
