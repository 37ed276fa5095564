package penalty

// pieceCache holds a value for each point at which a piece of a spline has begun. A solve changes few knots
// from one fit to the next, so most of a piece's sums can be kept.
type pieceCache[T any] struct {
	places []int32 // by point: the index in values, counted from 1, or 0
	values []T
}

func (c *pieceCache[T]) reset(points int) {
	c.places = resize(c.places, points)
	clear(c.places)
	c.values = c.values[:0]
}

// at returns the value of a point, which is zero at first. The pointer is valid until the next call.
func (c *pieceCache[T]) at(point int) *T {
	if c.places[point] == 0 {
		var zero T
		c.values = append(c.values, zero)
		c.places[point] = int32(len(c.values))
	}
	return &c.values[c.places[point]-1]
}
