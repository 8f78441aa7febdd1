from gasom.runs.folder import to_json as to_json
from gasom.save_run import save as save
from gasom.save_run import write_each as write_each
