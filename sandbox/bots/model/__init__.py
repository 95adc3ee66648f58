"""The bots' prices are pure functions of a scenario and an instant. They are integers, so all platforms agree."""
