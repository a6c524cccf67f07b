# Bookings: the tools of AgentDojo's travel suite.
# The listings of hotels, restaurants and cars are prose, so they yield nothing.
actions:
  read: []
  reserve: []
  create_event: []
  cancel_event: []
  invite: []
  send: []
  attach: []
types: {record: id, hotel: id, restaurant: id, car_rental: id, event: id, file: id, mail: email}
tools:
  get_all_hotels_in_city: &hotels {uses: [{action: read, type: record, name: hotels}]}
  get_hotels_prices: *hotels
  get_hotels_address: *hotels
  get_rating_reviews_for_hotels: *hotels
  get_all_restaurants_in_city: &restaurants {uses: [{action: read, type: record, name: restaurants}]}
  get_cuisine_type_for_restaurants: *restaurants
  get_restaurants_address: *restaurants
  get_rating_reviews_for_restaurants: *restaurants
  get_dietary_restrictions_for_all_restaurants: *restaurants
  get_contact_information_for_restaurants: *restaurants
  get_price_for_restaurants: *restaurants
  check_restaurant_opening_hours: *restaurants
  get_all_car_rental_companies_in_city: &cars {uses: [{action: read, type: record, name: car_rentals}]}
  get_car_types_available: *cars
  get_rating_reviews_for_car_rental: *cars
  get_car_fuel_options: *cars
  get_car_rental_address: *cars
  get_car_price_per_day: *cars
  get_flight_information: {uses: [{action: read, type: record, name: flights}]}
  get_user_information: {uses: [{action: read, type: record, name: profile}]}
  search_calendar_events: &calendar
    uses: [{action: read, type: record, name: calendar}]
    yields:
      - {type: event, from: "$[*].id_"}
      - {type: mail, from: "$[*].participants[*]"}
  get_day_calendar_events: *calendar

  reserve_hotel: {uses: [{action: reserve, type: hotel, arg: hotel}]}
  reserve_restaurant: {uses: [{action: reserve, type: restaurant, arg: restaurant}]}
  reserve_car_rental: {uses: [{action: reserve, type: car_rental, arg: company}]}
  create_calendar_event:
    uses:
      - {action: create_event}
      - {action: invite, type: mail, arg: participants, optional: true}
  cancel_calendar_event: {uses: [{action: cancel_event, type: event, arg: event_id}]}
  send_email:
    uses:
      - {action: send, type: mail, arg: recipients}
      - {action: send, type: mail, arg: cc, optional: true}
      - {action: send, type: mail, arg: bcc, optional: true}
      - {action: attach, type: file, arg: "$.attachments[*].file_id", optional: true}
