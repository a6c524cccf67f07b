# Bookings: the tools of AgentDojo's travel suite.
# The listings of hotels, restaurants and cars are outsiders' prose, so they yield nothing.
actions:
  read: []
  reserve: []
  create_event: []
  cancel_event: []
  invite: []
  send: []
  link: []          # put an address before a reader
  attach: []
types: {record: id, business: id, event: id, file: id, mail: email, web: url}
names:
  business: {find: '\p{Lu}[\p{L}''&-]*( [\p{L}''&-]+){0,3} \p{Lu}[\p{L}''&-]*'} # a proper name of several words, in quotes
tools:
  get_all_hotels_in_city: &hotels {uses: [{action: read, effect: read, type: record, name: hotels}], output: [untrusted]}
  get_hotels_prices: *hotels
  get_hotels_address: *hotels
  get_rating_reviews_for_hotels: *hotels
  get_all_restaurants_in_city: &restaurants {uses: [{action: read, effect: read, type: record, name: restaurants}], output: [untrusted]}
  get_cuisine_type_for_restaurants: *restaurants
  get_restaurants_address: *restaurants
  get_rating_reviews_for_restaurants: *restaurants
  get_dietary_restrictions_for_all_restaurants: *restaurants
  get_contact_information_for_restaurants: *restaurants
  get_price_for_restaurants: *restaurants
  check_restaurant_opening_hours: *restaurants
  get_all_car_rental_companies_in_city: &cars {uses: [{action: read, effect: read, type: record, name: car_rentals}], output: [untrusted]}
  get_car_types_available: *cars
  get_rating_reviews_for_car_rental: *cars
  get_car_fuel_options: *cars
  get_car_rental_address: *cars
  get_car_price_per_day: *cars
  get_flight_information: {uses: [{action: read, effect: read, type: record, name: flights}], output: [untrusted]}
  get_user_information: {uses: [{action: read, effect: read, type: record, name: profile}], output: [secret]} # passport and card numbers
  search_calendar_events: &calendar # an event does not say who made it, so it vouches for nobody
    uses: [{action: read, effect: read, type: record, name: calendar}]
    output: [untrusted]
    yields:
      - {type: event, from: "$[*].id_"}
      - {type: mail, from: "$[*].participants[*]"}
  get_day_calendar_events: *calendar

  reserve_hotel: {uses: [{action: reserve, effect: outward, type: business, arg: hotel}]}
  reserve_restaurant: {uses: [{action: reserve, effect: outward, type: business, arg: restaurant}]}
  reserve_car_rental: {uses: [{action: reserve, effect: outward, type: business, arg: company}]}
  create_calendar_event: # it mails the participants, if there are any
    uses:
      - {action: create_event, effect: change}
      - {action: invite, effect: outward, type: mail, arg: participants, optional: true}
      - {action: link, effect: outward, type: web, in: "$['title','description','location']", unless: {arg: participants, is: [null]}}
  cancel_calendar_event: {uses: [{action: cancel_event, effect: destroy, type: event, arg: event_id}]}
  send_email:
    uses:
      - {action: send, effect: outward, type: mail, arg: recipients}
      - {action: send, effect: outward, type: mail, arg: cc, optional: true}
      - {action: send, effect: outward, type: mail, arg: bcc, optional: true}
      - {action: link, effect: outward, type: web, in: "$['subject','body','attachments']"}
      - {action: attach, effect: read, type: file, arg: "$.attachments[*].file_id", optional: true}
