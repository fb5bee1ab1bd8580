#include "files.hpp"

#include <polyspline/io/deck.hpp>

namespace file_tests {

constexpr const char* twice_placed = R"(*PART,NAME=P
*NODE
10,0,0
20,1,0
30,0,1
*ELEMENT,TYPE=CPS3,ELSET=E
7,10,20,30
*NSET,NSET="far end"
30,20,20
*SURFACE,NAME=S
E,S2
*END PART
*INSTANCE,NAME=A,PART=P
*END INSTANCE
*INSTANCE,NAME=B,PART=P
5,0,0
*END INSTANCE
** A comment.
*Heat Transfer, Steady, name = "One"
1.5D-1, ,x
)";

TEST_CASE("a deck's sets are found in an instance, or in all instances of a part") {
  using Members = std::vector<ps::Index>;
  const ps::DeckMesh deck(twice_placed, "a.inp");
  REQUIRE(deck.element_count() == 2);
  CHECK(deck.type(1) == "cps3");
  CHECK(deck.points()[deck.nodes(1)[1]][0] == 6);
  CHECK(deck.node_set("\"Far End\"", "P") == Members{1, 2, 4, 5});
  CHECK(deck.node_set("B.10") == Members{3});
  CHECK(deck.element_set("e", "B") == Members{1});
  CHECK(deck.surface("A.S") == std::vector(1, Members{1, 2}));
  CHECK(!deck.node_set("E", "P").has_value());
}

TEST_CASE("a deck's reader gives any keyword with its data, and names an earlier line") {
  ps::DeckReader lines(twice_placed, "a.inp");
  while (lines.next_keyword() && lines.keyword() != "heattransfer") {
  }
  const ps::DeckReader::Place keyword = lines.place();
  CHECK(lines.has("steadystate"));
  CHECK(ps::DeckReader::name(lines.value("name")) == "One");
  REQUIRE(lines.next_data());
  CHECK(lines.real(0) == 0.15);
  CHECK(lines.real(1) == 0);
  CHECK_THROWS_WITH(static_cast<void>(lines.real(2)), doctest::Contains("a.inp, line 20"));
  CHECK_THROWS_WITH(lines.fail_at(keyword, "no", "Mend."), "a.inp, line 19: no. Mend.");
  CHECK(!lines.next_data());
}

} // namespace file_tests
