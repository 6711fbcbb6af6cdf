"""From rows and values to sentences, as the options say. They guess nothing."""
