"""Reading Dynare's .mod files. Their meaning follows the manual of Dynare 5; no MATLAB is run."""
