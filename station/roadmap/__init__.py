"""Pictures of roadmap solutions, and the tables and plots of the paper's experiment."""
