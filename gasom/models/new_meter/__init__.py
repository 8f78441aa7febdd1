"""A model that was fitted on other series, for meters with too little history of their own."""
