"""From SQL text to results: parse, bind, plan, execute."""
