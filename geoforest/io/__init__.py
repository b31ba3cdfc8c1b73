"""All reading and writing of files. Nothing here is public: the jobs take paths and frames directly."""
