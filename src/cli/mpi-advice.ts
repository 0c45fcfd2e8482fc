export const MPI_CURE =
  "Put the mpicc of your MPI on the PATH or name it in MPICC (apt install libopenmpi-dev, or module load openmpi), " +
  "and run `weft doctor` once with no launcher, which builds weft's support for it.";
