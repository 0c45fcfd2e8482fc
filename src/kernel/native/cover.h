// Covers a block of C with register tiles. A panel is the columns of one tile.
#pragma once
#include "tiles.h"

namespace weft {
namespace {

// A range of memory that is about to be read from start to end.
struct Stream {
  const void* start;
  Index bytes;
};

// Spreads the prefetching of `stream` over the next `turns` of the tiles' inner loops.
template <class T>
WEFT_INLINE void prefetchDuring(Tile<T>& tile, Stream stream, Index turns) {
  tile.ahead = reinterpret_cast<uintptr_t>(stream.start);
  tile.aheadStep = stream.bytes ? lesser(cacheLine, Index(float(stream.bytes) / float(turns)) + 1) : 0;
}

template <class S>
WEFT_INLINE Index nextPanelVectors(Index columnsLeft) {
  return nextPiece(divideUp(columnsLeft, S::lanes), S::tileVectors);
}

// About how many tiles cover a block.
template <class S>
WEFT_INLINE Index tileCount(Index rows, Index columns) {
  constexpr Index widest = S::tileVectors * S::lanes;
  if (columns <= widest - S::lanes) return divideUp(rows, S::tileRows(1));
  return divideUp(rows, S::tileRows(S::tileVectors)) * divideUp(columns, widest);
}

// Covers most of a tall panel in one call, and returns the number of rows done. With a small k, calls cost as much as
// tiles.
template <class S, class T>
WEFT_INLINE Index runDownPanel(Tile<T>& tile, T* c, const T* a, const T* b, Index rows, Index vectors) {
  const Index height = S::tileRows(vectors);
  if (tile.repeat.count != 1 || rows < 3 * height) return 0;
  const Index tiles = uint32_t(rows) / uint32_t(height) - 1;
  tile.repeat = {tiles, height * tile.aRow, 0};
  tile.cRepeat = height * tile.cRow;
  outerProductTileOf<S>(height, vectors)(tile, c, a, b);
  tile.repeat.count = 1;
  return tiles * height;
}

// Panel by panel, so that a panel of B is read in place and stays in the first-level cache for all the rows.
template <class S, class Loops, class T>
WEFT_INLINE void coverByPanels(Loops& tile, T* c, const T* a, const T* b, Index rows, Index columns) {
  do {
    const Index vectors = nextPanelVectors<S>(columns), width = vectors * S::lanes, most = S::tileRows(vectors);
    tile.lastLanes = lesser(S::lanes, columns - width + S::lanes);
    Index row = 0;
    if constexpr (!Loops::plain) row = runDownPanel<S>(tile, c, a, b, rows, vectors);
    do {
      const Index height = nextPiece(rows - row, most);
      outerProductTileOf<S, Loops>(height, vectors)(tile, c + row * tile.cRow, a + row * tile.aRow, b);
      row += height;
    } while (row < rows);
    b += width, c += width, columns -= width;
  } while (columns > 0);
}

// Row by row, so that a tile's rows of A stay in the first-level cache while packed panels of B stream from the second.
template <class S, class T>
void coverByRows(Tile<T>& tile, T* c, const T* a, const T* packed, Index rows, Index columns) {
  const Index most = S::tileRows(lesser(divideUp(columns, S::lanes), S::tileVectors));
  const Index k = tile.inner.count, depth = k * tile.outer.count;
  const bool fetchesOwnRows = rows * depth * Index(sizeof(T)) > S::packedBytes;
  for (Index row = 0, height; row < rows; row += height) {
    height = nextPiece(rows - row, most);
    for (Index column = 0, width, panel = 0; column < columns; column += width, panel++) {
      const Index vectors = nextPanelVectors<S>(columns - column);
      width = vectors * S::lanes;
      tile.lastLanes = lesser(S::lanes, columns - column - width + S::lanes);
      tile.inner.b = width;
      tile.outer.b = k * width;
      T* const corner = c + row * tile.cRow + column;
      if (depth >= 64) {
        for (Index r = 0; r < height; r++) {
          for (Index j = 0; j < width; j += cacheLine / sizeof(T)) __builtin_prefetch(corner + r * tile.cRow + j, 1);
        }
      }
      if (fetchesOwnRows && panel < most) {
        // Each panel fetches one of the next tile's rows of A.
        tile.ahead = reinterpret_cast<uintptr_t>(a) + (row + height + panel) * tile.aRow * sizeof(T);
        tile.aheadStep = tile.inner.a * sizeof(T);
      }
      outerProductTileOf<S>(height, vectors)(tile, corner, a + row * tile.aRow, packed + column * depth);
    }
  }
}

template <class S, class T>
WEFT_INLINE void coverByDotProducts(Tile<T>& tile, T* c, const T* a, const T* b, Index rows, Index columns) {
  for (Index row = 0, height; row < rows; row += height) {
    height = nextPiece(rows - row, S::dotRows);
    for (Index column = 0, width; column < columns; column += width) {
      width = nextPiece(columns - column, dotColumns<S>);
      T* const corner = c + row * tile.cRow + column;
      dotProductTileOf<S>(height, width)(tile, corner, a + row * tile.aRow, b + column * tile.inner.b);
    }
  }
}

}  // namespace
}  // namespace weft
