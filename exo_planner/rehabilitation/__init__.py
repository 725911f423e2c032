"""Self-balancing rehabilitation walking (Brunet 2023): the nominal gait, virtual guides and the online planner."""
