"""The paper, claim by claim: rules, verdicts, figures and the report that holds them."""
