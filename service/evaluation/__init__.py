"""From fields to answers: the rules between fields, core units, warnings and errors."""
