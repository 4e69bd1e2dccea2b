"""The Hansen-Lupo-Tantalo method: solvers, the choice of λ, and errors."""
