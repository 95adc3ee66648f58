"""The bots' prices are pure functions of a scenario and an instant. They use only integers, so all platforms agree."""
