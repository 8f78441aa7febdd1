from gasom.engine.summary import summarise_search as summarise_search
from gasom.runs.folder import FORMAT as FORMAT
from gasom.runs.schema import plain as plain
