"""The figures of Malik, Makris and Türeci, from the runs of jobs/paper."""
