"""The network and machines as typed arrays; power flow; outages; reduction to a swing model."""
