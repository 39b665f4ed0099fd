"""Small runnable studies. All of their geometry and traffic is synthetic."""
