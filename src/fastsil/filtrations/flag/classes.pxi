# Homology classes, as sums of generators. A generator is a bar, and they are numbered by birth.
#
# When one dies, it is restated as a sum of older ones. The sums that hold it learn of that only
# when they are next read, and most are never read again.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport highest_bit

cdef enum:
    MOST_NODES = 16  # of a simplex

cdef struct Generator:
    double birth, death
    int32_t degree
    int32_t sum  # what it equals: itself, while it lives

cdef struct Sum:
    Py_ssize_t start  # of its words
    int32_t count, capacity
    int32_t n_deaths  # when it was last brought up to date

cdef struct Tally:  # of 64 generators
    uint64_t dead, total


@cython.final
cdef class Classes:
    """A class is the number of a sum, and 0 is zero. Equal classes may have different numbers.

    To add classes, give each to `add`, and end with `total` or `kill`.
    """

    cdef Buffer generator_buffer, sum_buffer, word_buffer, tally_buffer, scratch, stack
    cdef Generator* generators
    cdef Sum* sums
    cdef Word* words
    cdef Tally* tallies
    cdef Py_ssize_t n_generators, n_sums, n_words, n_touched, unchecked
    cdef Py_ssize_t n_living[MOST_NODES]  # by degree
    cdef int32_t terms[MOST_NODES]
    cdef int32_t n_terms, n_deaths

    def __cinit__(self):
        self.generator_buffer, self.sum_buffer, self.word_buffer = Buffer(), Buffer(), Buffer()
        self.tally_buffer, self.scratch, self.stack = Buffer(), Buffer(), Buffer()
        self.new_sum()

    cdef int32_t begin(self, int degree, double birth) except -1 nogil:
        """Start a bar, and return its class."""
        cdef Py_ssize_t new = self.n_generators
        cdef Word word = Word(bit_of(new), new >> 6)
        self.generators = <Generator*>self.generator_buffer.reserve(new + 1, sizeof(Generator))
        if word.bits == 1:
            self.tallies = <Tally*>self.tally_buffer.reserve(word.place + 1, sizeof(Tally))
            self.tallies[word.place] = Tally(0, 0)
        self.generators[new] = Generator(birth, INFINITY, degree, self.new_sum())
        self.write(self.generators[new].sum, Set(&word, 1))
        self.n_generators += 1
        self.n_living[degree] += 1
        return self.generators[new].sum

    cdef inline void add(self, int32_t term) noexcept nogil:
        """Add a class that is up to date."""
        cdef int i
        for i in range(self.n_terms):
            if self.terms[i] == term:
                self.n_terms -= 1
                self.terms[i] = self.terms[self.n_terms]
                return
        self.terms[self.n_terms] = term
        self.n_terms += term != 0

    cdef inline int32_t total(self) except -1 nogil:
        if self.n_terms < 2:
            self.n_terms, self.terms[0] = 0, self.terms[0] if self.n_terms else 0
            return self.terms[0]
        cdef Set members = self.add_up()
        cdef int32_t number = self.simplest(members, -1)
        if number < 0:
            number = self.new_sum()
            self.write(number, members)
        return number

    cdef bint kill(self, double death) except -1 nogil:
        """Make the total zero, by ending its youngest bar. Return False if it was zero already."""
        cdef Set members = self.add_up()
        cdef Word* youngest = members.words
        cdef Py_ssize_t i, dying
        if not members.count:
            return False
        for i in range(1, members.count):
            if members.words[i].place > youngest.place:
                youngest = members.words + i
        dying = 64 * youngest.place + highest_bit(youngest.bits)
        self.tallies[youngest.place].dead |= bit_of(dying)
        youngest.bits ^= bit_of(dying)
        if not youngest.bits:
            members.count -= 1
            youngest[0] = members.words[members.count]
        self.n_deaths += 1
        self.n_living[self.generators[dying].degree] -= 1
        self.generators[dying].death = death
        self.write(self.generators[dying].sum, members)
        return True

    cdef inline int32_t current(self, int32_t number) except -1 nogil:
        """Return the same class, with no dead generator in its sum."""
        if self.is_stale(number):
            self.update(number)
        return self.simplest(self.members(number), number)

    cdef inline bint is_stale(self, int32_t number) noexcept nogil:
        return self.sums[number].count and self.sums[number].n_deaths != self.n_deaths

    cdef inline Set members(self, int32_t number) noexcept nogil:
        return Set(self.words + self.sums[number].start, self.sums[number].count)

    cdef inline int32_t simplest(self, Set members, int32_t otherwise) noexcept nogil:
        """Zero and single generators keep one number each, so that they cancel at sight."""
        if not members.count:
            return 0
        if members.count > 1 or members.words[0].bits & (members.words[0].bits - 1):
            return otherwise
        return self.generators[first_of(members.words[0])].sum

    cdef int update(self, int32_t number) except -1 nogil:
        """Substitute for the dead generators, having first done the same in what they equal."""
        cdef Py_ssize_t i, n_dead, before, height = 1
        cdef int32_t* stack = <int32_t*>self.stack.reserve(1, sizeof(int32_t))
        cdef int32_t equal
        cdef Set members
        cdef Word dead
        stack[0] = number
        while height:
            number, before, n_dead = stack[height - 1], height, 0
            members = self.members(number)
            for i in range(members.count if self.is_stale(number) else 0):
                dead = members.words[i]
                dead.bits &= self.tallies[dead.place].dead
                while dead.bits:
                    equal = self.generators[first_of(dead)].sum
                    if self.is_stale(equal):
                        stack = <int32_t*>self.stack.reserve(height + 1, sizeof(int32_t))
                        stack[height] = equal
                        height += 1
                    dead.bits &= dead.bits - 1
                    n_dead += 1
            if height == before:
                if n_dead:
                    self.write(number, self.substituted(members))
                self.sums[number].n_deaths = self.n_deaths
                height -= 1
            allow_interrupt(&self.unchecked, members.count + n_dead)
        return 0

    cdef Set substituted(self, Set members) except * nogil:
        cdef Py_ssize_t i
        cdef Word dead, living
        for i in range(members.count):
            dead = living = members.words[i]
            dead.bits &= self.tallies[dead.place].dead
            living.bits ^= dead.bits
            self.tally(Set(&living, 1))
            while dead.bits:
                self.tally(self.members(self.generators[first_of(dead)].sum))
                dead.bits &= dead.bits - 1
        return self.tallied()

    cdef inline Set add_up(self) except * nogil:
        while self.n_terms:
            self.n_terms -= 1
            self.tally(self.members(self.terms[self.n_terms]))
        return self.tallied()

    cdef inline int tally(self, Set members) except -1 nogil:
        """Add to the running total, and note in `scratch` each word of it that was 0."""
        cdef Py_ssize_t i, count = self.n_touched
        cdef Word* touched = <Word*>self.scratch.reserve(count + members.count, sizeof(Word))
        cdef Tally* tallies = self.tallies
        cdef Word word
        for i in range(members.count):
            word = members.words[i]
            touched[count].place = word.place
            count += tallies[word.place].total == 0
            tallies[word.place].total ^= word.bits
        self.n_touched = count
        return allow_interrupt(&self.unchecked, members.count)

    cdef inline Set tallied(self) noexcept nogil:
        """Take the running total, which leaves it zero. The result lasts until the next `tally`."""
        cdef Word* words = <Word*>self.scratch.data
        cdef Py_ssize_t i, place, count = 0
        for i in range(self.n_touched):
            place = words[i].place
            words[count] = Word(self.tallies[place].total, place)
            count += self.tallies[place].total != 0
            self.tallies[place].total = 0
        self.n_touched = 0
        return Set(words, count)

    cdef int32_t new_sum(self) except -1 nogil:
        self.sums = <Sum*>self.sum_buffer.reserve(self.n_sums + 1, sizeof(Sum))
        self.sums[self.n_sums] = Sum(0, 0, 0, 0)
        self.n_sums += 1
        return <int32_t>(self.n_sums - 1)

    cdef int write(self, int32_t number, Set members) except -1 nogil:
        """A sum that outgrows its room moves to twice as much, so at most half is left behind."""
        cdef Sum* target = self.sums + number
        if members.count > target.capacity:
            target.start = self.n_words
            target.capacity = <int32_t>max(members.count, 2 * target.capacity)
            self.n_words += target.capacity
            self.words = <Word*>self.word_buffer.reserve(self.n_words, sizeof(Word))
        memcpy(self.words + target.start, members.words, members.count * sizeof(Word))
        target.count, target.n_deaths = <int32_t>members.count, self.n_deaths
        return 0
