#include "run/mpi/wire.h"

#include "base/system.h"

#include <math.h>

double next_pause(double pause, bool event) {
    return event ? 0 : fmin(1.5 * pause + 50e-6, 4e-3);
}

void wait_for(MPI_Request *request) {
    int done = 0;
    double pause = 0;
    for (MPI_Test(request, &done, MPI_STATUS_IGNORE); !done;) {
        pause = next_pause(pause, false);
        nap(pause);
        MPI_Test(request, &done, MPI_STATUS_IGNORE);
    }
}

void tell(int rank, int tag, const void *bytes, size_t size) {
    MPI_Request request;
    MPI_Isend(bytes, (int)size, MPI_BYTE, rank, tag, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

void receive(int rank, int tag, void *bytes, size_t room) {
    MPI_Request request;
    MPI_Irecv(bytes, (int)room, MPI_BYTE, rank, tag, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

void broadcast(void *bytes, int size) {
    MPI_Request request;
    MPI_Ibcast(bytes, size, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

void gather(struct capacity own, struct capacity *all) {
    MPI_Request request;
    MPI_Igather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

/* A probe that finds nothing lets messages in, which only a second one sees. */
bool probe(MPI_Status *status) {
    int found = 0;
    for (int attempt = 0; attempt < 2 && !found; attempt++) {
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, status);
    }
    return found;
}
