#pragma once
#include <string>
#include <vector>

#include "path.h"

namespace weft {

// The paths that this CPU can run, fastest first.
std::vector<const VectorPath*> availablePaths();
void selectPath(const std::string& name);
const VectorPath& path();

// The calling thread's `packingBytes` of room.
void* packingRoom();

// Each thread keeps this much for each scratch slot. A plan that needs more takes it from the arena.
constexpr size_t ownScratchBytes = 1 << 20;
void* ownScratch(int index);

}  // namespace weft
