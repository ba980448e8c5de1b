"""From a plan's scenarios to what is found of them. Each job is written once, on `Engines`."""
